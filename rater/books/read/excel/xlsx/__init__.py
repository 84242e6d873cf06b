"""The fast way through an .xlsx sheet. It gives just what `Xlsx.rows` does, or gives up."""
