"""Where the data that ships with amcp lies: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

WORKFLOWS = _ROOT / "workflows"
MIGRATIONS = _ROOT / "migrations"
