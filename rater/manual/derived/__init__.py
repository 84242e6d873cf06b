"""Answers questions about a checked manual, by reading its *plan* of typed formulas and tables.

    domains           Which values does the manual have prices for?
    guesses           Which other values are plausible, for a sample? This builds on `domains`.
    schema            What may a policy hold, as a JSON Schema? This builds on `domains`.
    assumptions       What has the manual's author assumed?
    reach             Under which conditions does a row work out a given step or lookup?
    step_columns      How can steps be added as columns of a rated book? This builds on `reach`.
    canonical         What does a declaration mean, apart from its spelling? This compares editions.
    declaration_text  How does a declaration read, with all that it inherits?
    lookalikes        Which input or listed code was meant? It uses the next two.
    damaged_codes     What was a code before a typist or an export changed it?
    similar_names     Which listed name does a misspelt one resemble?
    percent_points    Which values does a formula divide by 100?
    writing           How is a table written again, for a what-if or a rate revision?

Nothing here rates a risk. Only two functions alter the plan that they are given, and both are
passes of `manual.check`: `domains.list_open_codes` and `percent_points.mark_inputs_in_points`.
"""
