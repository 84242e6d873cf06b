"""The same ratings in other tools, written from the shipped CSV files as an expert would."""
