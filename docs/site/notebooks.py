"""A MkDocs hook that shows each notebook as a page, with the outputs that are stored in it."""

from pathlib import PurePosixPath

import nbformat
from mkdocs.structure.files import File
from nbconvert import MarkdownExporter


class NotebookPage(File):
    """It keeps the notebook's name, so that one link works both on the site and in a checkout."""

    def is_documentation_page(self):
        return True


def on_files(files, config):
    for file in [each for each in files if each.src_uri.endswith(".ipynb")]:
        path = PurePosixPath(file.src_uri)
        notebook = nbformat.reads(file.content_string, as_version=4)
        text, resources = MarkdownExporter().from_notebook_node(notebook, {"unique_key": path.stem})
        page = NotebookPage(file.src_uri, file.src_dir, file.dest_dir, file.use_directory_urls)
        page.content_string = f"{text}\n\nTo run this notebook, open `docs/{path}` in a clone.\n"
        files.remove(file)
        files.append(page)
        for name, picture in resources["outputs"].items():
            files.append(File.generated(config, str(path.with_name(name)), content=picture))
    return files
