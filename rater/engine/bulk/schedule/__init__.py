"""The integer program as passes of flat instructions, and the data that they read."""
