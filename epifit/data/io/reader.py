"""Every file comes in through this module, whoever saved it."""

from epifit.data.dataset import Dataset
from epifit.data.io.assemble import assemble
from epifit.data.io.delimited import read_delimited
from epifit.data.io.headers import Headers
from epifit.data.io.options import ReadOptions, bad_file
from epifit.data.io.records import read_json
from epifit.data.io.text import decode
from epifit.data.io.workbook import read_workbook
from epifit.support.limits import DEFAULT_LIMITS, Limits

_OLD_EXCEL, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"  # the first bytes of such files
_OPENING = 200  # characters that tell JSON from CSV


def read_dataset(
    content: bytes, options: ReadOptions | None = None, limits: Limits = DEFAULT_LIMITS, like: Dataset | None = None
) -> Dataset:
    """Read CSV, TSV, JSON or xlsx, told apart by their content. `like` is the dataset that it will be added to."""
    options = options or ReadOptions()
    headers = Headers(options)
    if content.startswith(_OLD_EXCEL):
        raise bad_file("The file is an old or password-protected Excel workbook.", "Save it as plain xlsx or as CSV.")
    if content.startswith(_ZIP):
        return assemble(read_workbook(content, headers, options.sheet, limits), headers, limits, like)
    text, notes = decode(content, options.encoding)
    opening = "".join(text.lstrip()[:_OPENING].split())
    is_json = opening.startswith(("{", "[{", "[[", "[]")) or opening == "["
    table = (read_json if is_json else read_delimited)(text, headers, limits)
    table.notes[:0] = notes
    return assemble(table, headers, limits, like)
