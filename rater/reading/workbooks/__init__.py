"""Each kind of workbook, as rows of text. Books and tables both read through here."""
