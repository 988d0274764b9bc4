"""A script: the bytes of a workbook in, its sheets as JSON out.

calamine allocates gigabytes for the size that a small file declares, and ends the process if it
cannot. So it runs here, in a process of its own with a cap on memory.
"""

import io
import json
import sys
from contextlib import suppress


def main() -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    content = sys.stdin.buffer.read()
    with suppress(ImportError, ValueError, OSError):  # Not every system has such a cap.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    is_xls = not content.startswith(b"PK")  # calamine cannot find the merges of an ods file.
    sheets = {}
    for entry in book.sheets_metadata:
        sheet = book.get_sheet_by_name(entry.name, load_merged_cells=is_xls)
        sheets[entry.name] = {
            "visible": entry.visible == SheetVisibleEnum.Visible,
            "rows": sheet.to_python(skip_empty_area=False),
            "merges": sheet.merged_cell_ranges if is_xls else [],
        }
    sys.stdout.write(json.dumps(sheets, default=str))


if __name__ == "__main__":
    main()
