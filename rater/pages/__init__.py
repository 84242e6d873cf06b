"""A manual in force as rate pages, marked with what has changed since an earlier edition."""
