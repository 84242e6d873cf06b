"""Compares two editions of a manual, and lists what differs in meaning.

`rater.diff` returns the comparison as it is, and rate pages take their list of changes from it.

    compare          the entry point; it describes the changed rules and inputs itself
    tables           compares two versions of one table, cell by cell
    missing_rows     finds the figure that a table gives in place of a row that it lacks
    computed         works out the steps that are tables in all but name, under both editions
    probes           checks the diff, by working out under both editions what it does not explain
    probe_policies   makes up the policies for that check
    changes          the result: `Diff` and its parts
    by_state         compares a program, whose states have editions of their own, by means of:
        matchups     pairs each state's old edition with its new one
        cases        finds the states, or whatever else the editions are for

What counts as the same meaning is decided in `rater.manual.derived.canonical`.
"""
