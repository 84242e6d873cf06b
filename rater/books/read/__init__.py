"""Gets the rows and cells out of whatever a book is stored in."""
