"""The base of every section of the configuration: a mistyped key is an error."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, model_validator

from entrowatch.config.selectors import parse_selector
from entrowatch.times import parse_duration


def _checked_selector(text: str) -> str:
    parse_selector(text, field_name="")
    return text


Seconds = Annotated[float, BeforeValidator(parse_duration)]
SelectorText = Annotated[str, AfterValidator(_checked_selector)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if isinstance(given, dict):
            refuse_unknown(given, cls.model_fields)
        return given


def refuse_unknown(given: Iterable[Any], known: Iterable[str]) -> None:
    """Raise for the first key that is not known, naming the nearest one that is."""
    names = list(known)
    for key in given:
        if key not in names:
            nearest = get_close_matches(str(key).lower(), names, n=1, cutoff=0)[0]
            raise ValueError(f"unknown key {key!r}; the nearest known key is {nearest!r}")
