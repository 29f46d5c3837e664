"""What is wrong with a delivery, gathered so that a user hears of everything at once."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from amcp.script import Failure, Task, counted, printable

Severity = Literal["error", "warning"]

KEPT_PER_FILE = 1000
KEPT = 20_000
IN_A_FAILURE = 20
LONGEST_CAUSE = 2000

# Said both by a run and by `amcp check`.
EMPTY_FILE = "the file is empty (zero bytes); it is kept"
NO_FILES = "the transfer has no files to preserve (metadata/ and logs/ do not count)"
REMOVABLE = "is removed, because its name is among the site's removable files"


class Problem(NamedTuple):
    severity: Severity
    """An error fails a run; a warning does not."""
    file: str
    line: int
    """0 if the cause is not on one line."""
    cause: str

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.line else self.file
        return printable(f"{place}: {self.cause}." if place else f"{self.cause}.")


class Refusal(Failure):
    """A problem after which there is no reading on."""

    def __init__(self, file: str, cause: str, line: int = 0) -> None:
        self.problem = Problem("error", file, line, cause)
        super().__init__(str(self.problem))


class Problems:
    """Past a generous number they are only counted, so that a million bad lines take no memory."""

    def __init__(self) -> None:
        self._kept: dict[Problem, None] = {}
        self._kept_of: dict[tuple[Severity, str], int] = {}
        self._kept_in_all: dict[Severity, int] = {"error": 0, "warning": 0}
        self._left_out: dict[Severity, int] = {}

    def error(self, file: str, cause: str, line: int = 0) -> None:
        self.add(Problem("error", file, line, cause))

    def warning(self, file: str, cause: str, line: int = 0) -> None:
        self.add(Problem("warning", file, line, cause))

    def add(self, problem: Problem) -> None:
        if len(problem.cause) > LONGEST_CAUSE:  # it quotes a cell of any length
            half = LONGEST_CAUSE // 2
            problem = problem._replace(cause=f"{problem.cause[:half]}...{problem.cause[-half:]}")
        key = (problem.severity, problem.file)
        if self._kept_of.get(key, 0) >= KEPT_PER_FILE or self._kept_in_all[problem.severity] >= KEPT:
            self._left_out[problem.severity] = self._left_out.get(problem.severity, 0) + 1
        elif problem not in self._kept:
            self._kept[problem] = None
            self._kept_in_all[problem.severity] += 1
            self._kept_of[key] = self._kept_of.get(key, 0) + 1

    def __iter__(self) -> Iterator[Problem]:
        yield from self._kept
        for severity, number in self._left_out.items():
            yield Problem(severity, "", 0, f"Not listed: {counted(number, 'more ' + severity)}")

    @property
    def errors(self) -> list[Problem]:
        return [problem for problem in self if problem.severity == "error"]

    @property
    def warnings(self) -> list[Problem]:
        return [problem for problem in self if problem.severity == "warning"]

    def report(self, task: Task, said: frozenset[str] = frozenset()) -> None:
        """Give the warnings that were not `said` before, and fail the task if there is an error."""
        for warning in map(str, self.warnings):
            if warning not in said:
                task.warn(warning)
        errors = list(map(str, self.errors))
        if len(errors) > IN_A_FAILURE:
            task.write("\n".join(errors) + "\n")
            errors[IN_A_FAILURE:] = ["The task's output and `amcp check` list the rest."]
        if errors:
            raise Failure(" ".join(errors))
