"""A listing as LLVM."""
