"""Joining PDFs into one, in the memory that the largest of them needs."""

from io import BytesIO
from typing import IO, Any

from pypdf import PdfReader
from pypdf.generic import ArrayObject, DictionaryObject, IndirectObject, NameObject

_CATALOG, _PAGE_TREE = 1, 2


class JoinedPdf:
    """Writes each PDF's pages to `file` as they are added. pypdf's writer keeps them all until the end."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._pages: list[int] = []
        # Each object's place in the file, by its number less one.
        self._offsets = [0, 0]
        file.write(b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")

    @property
    def page_count(self) -> int:
        return len(self._pages)

    def add(self, pdf: bytes) -> None:
        """Append a PDF's pages, with all that they refer to."""
        reader = PdfReader(BytesIO(pdf))
        numbers: dict[int, int] = {}
        unwritten: list[tuple[int, Any]] = []

        def number_of(reference: Any, target: Any) -> int:
            if reference.idnum not in numbers:
                self._offsets.append(0)
                numbers[reference.idnum] = len(self._offsets)
                unwritten.append((len(self._offsets), target))
            return numbers[reference.idnum]

        def renumbered(value: Any) -> Any:
            if isinstance(value, IndirectObject) and value.pdf is reader:
                return _reference(number_of(value, value.get_object()))
            if isinstance(value, DictionaryObject):
                value.update({key: renumbered(each) for key, each in dict.items(value)})
            elif isinstance(value, ArrayObject):
                value[:] = [renumbered(each) for each in list.__iter__(value)]
            return value

        for page in reader.pages:
            page[NameObject("/Parent")] = _reference(_PAGE_TREE)
            self._pages.append(number_of(page.indirect_reference, page))
        while unwritten:
            number, target = unwritten.pop()
            body = BytesIO()
            renumbered(target).write_to_stream(body)
            self._write(number, body.getvalue())

    def finish(self) -> None:
        kids = " ".join(f"{number} 0 R" for number in self._pages)
        self._write(_PAGE_TREE, f"<< /Type /Pages /Count {self.page_count} /Kids [{kids}] >>".encode())
        # The window and the barcode need the page at its true size, on one side of the sheet.
        printing = "/ViewerPreferences << /PrintScaling /None /Duplex /Simplex >>"
        self._write(_CATALOG, f"<< /Type /Catalog /Pages {_PAGE_TREE} 0 R /Lang (ja) {printing} >>".encode())
        start, size = self._file.tell(), len(self._offsets) + 1
        self._file.write(b"xref\n0 %d\n0000000000 65535 f \n" % size)
        self._file.writelines(b"%010d 00000 n \n" % offset for offset in self._offsets)
        self._file.write(
            b"trailer\n<< /Size %d /Root %d 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (size, _CATALOG, start)
        )

    def _write(self, number: int, body: bytes) -> None:
        self._offsets[number - 1] = self._file.tell()
        self._file.write(b"%d 0 obj\n%b\nendobj\n" % (number, body))


def count_pages(pdf: bytes) -> int:
    return len(PdfReader(BytesIO(pdf)).pages)


def _reference(number: int) -> IndirectObject:
    return IndirectObject(number, 0, None)
