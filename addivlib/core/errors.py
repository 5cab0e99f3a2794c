"""The error that a user can put right."""

from os import PathLike


class InputError(ValueError):
    """A mistake in an input file or the config. Commands print it and exit with status 2."""

    def __init__(
        self, path: str | PathLike[str], cause: str, remedy: str = "", place: str = ""
    ) -> None:
        super().__init__(path, cause, remedy, place)
        self.path, self.cause, self.remedy, self.place = path, cause, remedy, place

    def __str__(self) -> str:
        where = f"{self.path}, {self.place}" if self.place else str(self.path)
        return f"{where}: {self.cause.rstrip('.')}. {self.remedy}".rstrip()
