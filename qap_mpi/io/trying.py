"""The trial of each choice that a refusal offers. If all give the same, there is nothing to ask."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from qap_mpi.errors import InputError
from qap_mpi.io.account import Account
from qap_mpi.io.options import Reading
from qap_mpi.io.refusal import Choice, Misfit, Refusal
from qap_mpi.options import PROBLEM_OPTIONS

Result = TypeVar("Result")

# One answer may lead to another question. Each level multiplies the reading, and a longer message helps nobody.
_MOST_QUESTIONS = 3
_MOST_CHOICES = 6


@dataclass(frozen=True)
class Trial(Generic[Result]):
    """Something that can be read, and so tried with the options of each choice.

    Attributes
    ----------
    read : callable
        Reads it under the given options. It changes nothing but the reading's account.
    describe : callable
        Says in a few words what was read.
    reconcile : callable
        Takes the results of all choices and the refusal. It returns the first result if they agree, and else None.
    is_whole_problem : bool
        Whether `read` heeds the options of the problem too, such as capacity.
    """

    read: Callable[[Reading], Result]
    describe: Callable[[Result], str]
    reconcile: Callable[[Sequence[Result], Refusal], Result | None]
    is_whole_problem: bool = False

    def settled(self, reading: Reading) -> Result:
        """Return the one thing that can be read, or raise a refusal whose choices have all worked."""
        result, account = self._attempt(reading, _MOST_QUESTIONS)
        reading.account.become(account)
        return result

    def _attempt(self, reading: Reading, questions_left: int) -> tuple[Result, Account]:
        """Read with a copy of the account, and return the result with that copy. Try the choices of a refusal."""
        own = replace(reading, account=reading.account.copy())
        try:
            return self.read(own), own.account
        except Refusal as refusal:
            if not self._is_to_be_tried(refusal):
                raise
            if not questions_left:
                raise Refusal(refusal.place, refusal.cause) from None
            # A copy, without the traceback that would keep all the cells alive.
            question = type(refusal)(refusal.place, refusal.cause, refusal.choices)
        return self._try_choices(question, reading, questions_left - 1)

    def _is_to_be_tried(self, refusal: Refusal) -> bool:
        """Return whether the refusal has untried choices, all of whose options `read` heeds."""
        if not _has_untried_choices(refusal):
            return False
        return self.is_whole_problem or not _changes_the_problem(refusal)

    def _try_choices(self, question: Refusal, reading: Reading, questions_left: int) -> tuple[Result, Account]:
        """Return the result on which all choices agree, or raise the question with those that work."""
        working: list[Choice] = []
        longer: list[Choice] = []  # those that work together with the answer to a further question
        results = []
        accounts = []
        failures = []
        for choice in question.choices[:_MOST_CHOICES]:
            try:
                result, account = self._attempt(reading.with_choice(choice), questions_left)
            except InputError as error:
                if _has_untried_choices(error):
                    raise question from None  # only the whole problem can try what follows
                longer += _further_choices(choice, error)
                failures.append((choice, str(error)))
                continue
            working.append(replace(choice, gives=self._outcome(question, result, account)))
            results.append(result)
            accounts.append(account)

        working += longer
        if not working:
            raise _without_choices(question, failures)

        tried = type(question)(question.place, question.cause, working[:_MOST_CHOICES], reading.is_object)
        have_all_worked = len(results) == len(question.choices)
        if have_all_worked and len(results) > 1 and not isinstance(question, Misfit):
            agreed = self.reconcile(results, tried)
            if agreed is not None:
                return agreed, accounts[0]
        raise tried

    def _outcome(self, question: Refusal, result: Result, account: Account) -> str:
        """Return what came of the table in question, or else of the whole."""
        if not _changes_the_problem(question):
            for source, outcome in reversed(account.outcomes.items()):
                if f"{question.place}:".startswith(f"{source}:"):
                    return outcome
        return self.describe(result)


def _has_untried_choices(error: InputError) -> bool:
    """Return whether it is a refusal whose choices do not yet say what they give."""
    return isinstance(error, Refusal) and bool(error.choices) and not error.choices[0].gives


def _changes_the_problem(refusal: Refusal) -> bool:
    """Return whether a choice sets an option of the problem itself, such as capacity."""
    return any(choice.options.keys() & PROBLEM_OPTIONS.keys() for choice in refusal.choices)


def _further_choices(choice: Choice, error: InputError) -> list[Choice]:
    """Return a choice joined with each answer to the question that it leads to."""
    if not isinstance(error, Refusal):
        return []

    answers = error.choices
    if len(answers) > 1 and all(name.endswith("_sheet") for name in choice.options):
        # Most sheets are not the one that is meant, so their own questions can wait.
        return [replace(choice, gives="a further question follows")]

    joined = []
    for further in answers:
        options = dict(choice.options)
        for name, value in further.options.items():
            is_for_another_role = "=" in str(value) and name in options and not name.endswith("_columns")
            if is_for_another_role:
                options[name] = f"{options[name]},{value}"  # as in flow=both,distance=none
            else:
                options[name] = value
        joined.append(Choice(f"{choice.meaning}, and {further.meaning}", options, further.gives))
    return joined


def _without_choices(question: Refusal, failures: Sequence[tuple[Choice, str]]) -> InputError:
    """Return the error for a table that no choice can read."""
    if isinstance(question, Misfit):
        return Refusal(question.place, question.cause)
    choice, message = failures[0]
    if len(failures) > 1 and all(other == message for _, other in failures):
        return InputError(message)
    return Refusal(question.place, f"{question.cause}. Taken for {choice.meaning}, it fails too: {message}")


def first_if_all_equal(key: Callable[[Any], object]) -> Callable[[Sequence[Any], Refusal], Any]:
    """Return a `reconcile` for results that agree if they have the same key."""

    def reconcile(results: Sequence[Any], _: Refusal) -> Any:
        wanted = key(results[0])
        if all(key(result) == wanted for result in results[1:]):
            return results[0]
        return None

    return reconcile
