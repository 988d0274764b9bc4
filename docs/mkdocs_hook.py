"""Lay the site out like the repository, so that one relative link works in both.

MkDocs by itself reads only `docs/`, but the pages also link to the README and to source files.
"""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parent.parent


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Keep the theme's files, and replace the others by those that mkdocs.yml publishes."""
    site = Files(file for file in files if file.src_dir != config.docs_dir)
    paths = {path for pattern in config.extra["published"] for path in ROOT.glob(pattern)}
    for path in sorted(paths):
        site.append(_published(path, config))
    return site


def _published(path: Path, config: MkDocsConfig) -> File:
    name = path.relative_to(ROOT).as_posix()
    file = File(name, str(ROOT), config.site_dir, config.use_directory_urls)
    if path.suffix in (".py", ".yaml", ".cff"):
        # A browser shows a .txt file instead of saving it, and takes this mark to mean UTF-8.
        file.dest_uri += ".txt"
        file.content_string = "\N{BYTE ORDER MARK}" + file.content_string
    return file
