"""The scenarios that come with cellcache: one TOML file each, whose first comment line describes it."""

from pathlib import Path

from cellmodel.errors import InputError, suggest


def preset_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def preset_path(name: str) -> Path:
    paths = preset_paths()
    if name not in paths:
        raise InputError(f"There is no preset {name!r}. {suggest(name, paths)}")
    return paths[name]


def presets() -> dict[str, str]:
    """Each preset's name and description."""
    return {name: _description(path) for name, path in preset_paths().items()}


def _description(path: Path) -> str:
    lines = path.read_text(encoding="utf-8").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#")), "")
