"""The one way in which a tick ends in a stop."""


class Halt(Exception):
    """Stop the robot. `word` is the status word and `cause` says why, and what to do."""

    def __init__(self, word: str, cause: str):
        super().__init__(word, cause)
        self.word, self.cause = word, cause


class NoSuchFrame(Halt):
    """Nothing speaks of the target frame. Unless it `may_come`, waiting for it is no use."""

    def __init__(self, cause: str, may_come: bool):
        super().__init__("no_transform", cause)
        self.may_come = may_come
