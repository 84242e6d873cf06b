"""The errors that ratemaking raises for input that cannot be used.

Users catch `ReviewError`. The methods raise its subclass `BadArgument`, which keeps the argument
and the keys apart from the wording, so that a review can add the file and cell they came from.
"""

from rater.errors import RaterError
from rater.ratemaking.figures.nesting import Keys, indexed


class ReviewError(RaterError):
    """An error in a review, or in an argument of a ratemaking method.

    The message names the figure at fault. In a review it also names the step, and the file and
    cell where there is one.

    Example:
        >>> from rater.ratemaking import ReviewError, off_balance
        >>> try:
        ...     off_balance(before=1000, after=0)
        ... except ReviewError as error:
        ...     print(error)
        after is 0, and must be more than 0.
    """


class BadArgument(ReviewError):
    """An error that says which figure of which argument is at fault.

    Attributes:
        argument: The name of the method's parameter.
        keys: The keys of the figure within that argument. They are empty if all of it is at fault.
        complaint: The rest of a sentence that starts with the figure's name: "is missing."
        advice: What to write if a percentage was meant. A review clears it where the cell
            already has a % sign.
    """

    def __init__(self, argument: str, keys: Keys, complaint: str, advice: str = "") -> None:
        super().__init__(argument, keys, complaint, advice)
        self.argument = argument
        self.keys = keys
        self.complaint = complaint
        self.advice = advice

    def __str__(self) -> str:
        return f"{indexed(self.argument, self.keys)} {self.complaint} {self.advice}".rstrip()
