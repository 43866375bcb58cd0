"""YAML that Hydra can load."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rmfs_gpu._utils.errors import InputError


def config_bytes(options: Mapping[str, Any]) -> bytes:
    """`options` as YAML, in which no text reads back as an interpolation."""
    return OmegaConf.to_yaml(_escaped(options)).encode()


def read_config(path: Path) -> dict[str, Any]:
    """A YAML file's options, with interpolations left unresolved."""
    try:
        config: Any = OmegaConf.to_container(OmegaConf.load(path))
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError, yaml.YAMLError, OmegaConfBaseException) as error:
        raise InputError(f"{path}: this is not a config ({' '.join(str(error).split())})") from None
    if not isinstance(config, dict):
        raise InputError(f"{path}: a config has lines such as `name: value`")
    return config


def as_text(text: str) -> str:
    """With ${…} escaped, which OmegaConf would take for an interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def _escaped(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _escaped(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return as_text(value) if isinstance(value, str) else value
