"""The service's settings: flags outrank `ENTROWATCH_*` variables, which outrank the config file."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import AfterValidator, BeforeValidator, ByteSize, Field, SecretStr, ValidationError
from pydantic_settings import (
    BaseSettings,
    EnvSettingsSource,
    NoDecode,
    SettingsConfigDict,
    SettingsError,
)

from entrowatch.config.rules import Overrides, Rule, Rules
from entrowatch.config.section import Seconds, Section
from entrowatch.config.sinks import Sinks, checked_token, checked_url
from entrowatch.config.sources import Sources, implied_rules
from entrowatch.detection.incidents.allowance import (
    DEFAULT_FALSE_INCIDENTS_PER_WEEK,
    FALSE_INCIDENTS_RANGE,
)
from entrowatch.formats.limits import Limits

_MEBIBYTE = 2**20
_LIMITS = Limits()


class ConfigError(ValueError):
    """Settings that the service cannot start with. The message is one line."""


def _listed(given: Any) -> Any:
    return given.replace(",", " ").split() if isinstance(given, str) else given


def _checked_host(host: str) -> str:
    if not re.fullmatch(r"[\w.*-]+", host, re.ASCII):
        raise ValueError("expected a name without scheme or port, such as *.example.com")
    return host.lower().removesuffix(".")


def _checked_origin(origin: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+/?", origin, re.ASCII):
        raise ValueError("expected a scheme and a host, such as https://example.com:8443")
    # As browsers write it.
    default_port = ":443" if origin.startswith("https") else ":80"
    return origin.lower().removesuffix("/").removesuffix(default_port)


Token = Annotated[SecretStr, AfterValidator(checked_token)]
Host = Annotated[str, AfterValidator(_checked_host)]
Origin = Annotated[str, AfterValidator(_checked_origin)]


class Config(Section):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default=1, ge=1, le=256)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    read_token: Token | None = None
    write_token: Token | None = None
    admin_token: Token | None = None
    no_auth: bool = False
    allowed_hosts: Annotated[tuple[Host, ...], NoDecode, BeforeValidator(_listed)] = ()
    allowed_origins: Annotated[tuple[Origin, ...], NoDecode, BeforeValidator(_listed)] = ()

    redis_url: SecretStr | None = None
    redis_timeout: Annotated[Seconds, Field(ge=0.1)] = 5
    wait_replicas: int = Field(default=0, ge=0)
    data_dir: Path = Path("entrowatch-data")
    fsync: Literal["always", "everysec", "no"] = "always"

    max_future: Annotated[Seconds, Field(le=1e9)] = 600
    max_late: Annotated[Seconds, Field(ge=0, le=1e9)] = 3600
    max_series: int = Field(default=1_000_000, ge=1)
    max_events: int = Field(default=100_000, ge=1)
    max_body: ByteSize = Field(default=ByteSize(_LIMITS.body_bytes), ge=1)
    max_decompressed: ByteSize = Field(default=ByteSize(_LIMITS.decompressed_bytes), ge=1)
    max_points: int = Field(default=_LIMITS.points, ge=1)
    max_pending: ByteSize = Field(default=ByteSize(128 * _MEBIBYTE), ge=1)
    cache_size: ByteSize = Field(default=ByteSize(1536 * _MEBIBYTE), ge=_MEBIBYTE)

    defaults: Overrides = Overrides()
    rules: tuple[Rule, ...] = ()
    false_incidents_per_week: float = Field(
        default=DEFAULT_FALSE_INCIDENTS_PER_WEEK,
        ge=FALSE_INCIDENTS_RANGE[0],
        le=FALSE_INCIDENTS_RANGE[1],
    )

    sources: Sources = ()
    sinks: Sinks = ()
    public_url: Annotated[str, AfterValidator(checked_url)] | None = None

    @property
    def limits(self) -> Limits:
        return Limits(self.max_body, self.max_decompressed, self.max_points)

    def make_rules(self) -> Rules:
        allowed = self.false_incidents_per_week
        rules = Rules(self.rules, self.defaults, false_incidents_per_week=allowed)
        return rules.after(*implied_rules(self.sources))

    @property
    def tokens(self) -> dict[str, str]:
        """The tokens that are set, by role."""
        given = {"read": self.read_token, "write": self.write_token, "admin": self.admin_token}
        return {role: token.get_secret_value() for role, token in given.items() if token}


class _Variables(Config, BaseSettings):
    """Tells pydantic-settings which variables to look for."""

    model_config = SettingsConfigDict(
        env_prefix="ENTROWATCH_", env_nested_delimiter="__", env_ignore_empty=True
    )


def load_config(path: Path | None = None, **flags: Any) -> Config:
    """Gather the settings. A flag that is None was not given."""
    given = _read_file(path) if path else {}
    try:
        variables = EnvSettingsSource(_Variables)()
    except SettingsError as error:
        raise ConfigError(f"an ENTROWATCH_ variable is not valid JSON: {error}") from None
    if isinstance(given.get("defaults"), dict) and isinstance(variables.get("defaults"), dict):
        variables["defaults"] = given["defaults"] | variables["defaults"]
    given |= variables | {key: value for key, value in flags.items() if value is not None}
    try:
        return Config.model_validate(given)
    except ValidationError as error:
        raise ConfigError(f"bad setting: {_first_problem(error)}") from None


def load_rules(path: Path | None = None) -> Rules:
    """The rules that a service started with this config file would follow."""
    # Sinks and sources may name secrets in variables that only the service has.
    return load_config(path, sinks=(), sources=()).make_rules()


def _read_file(path: Path) -> dict[str, Any]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        content = tomllib.loads(text) if path.suffix == ".toml" else yaml.safe_load(text)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        # Not the error's own text: it quotes the line, which may hold a secret.
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise ConfigError(f"{path}, line {line}: {error.problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise ConfigError(f"{path}: {str(error).splitlines()[0]}") from None
    if not isinstance(content, dict | None):
        raise ConfigError(f"{path}: expected keys with values, such as `port: 8000`")
    return content or {}


def _first_problem(error: ValidationError) -> str:
    problem = error.errors(include_input=False)[0]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
    cause = problem["msg"].removeprefix("Value error, ")
    return f"{place.lstrip('.')}: {cause}" if place else cause
