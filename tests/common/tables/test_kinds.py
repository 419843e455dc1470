import bz2
import gzip
import io
import lzma
import tarfile
from zipfile import ZipFile

import pytest

from common.tables import BadFile, Shape, open_table

SHAPE = Shape(columns={"day": ["日付"], "name": ["氏名"]}, required=["day"])
TEXT = "day,name\n2025/4/1,見本　太郎\n"
ZENGIN = "1910" + "0000000001" + "SAMPLE".ljust(40) + "01049999".ljust(66)
EXCEL_XML = '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'


def zipped(*names):
    content = io.BytesIO()
    with ZipFile(content, "w") as archive:
        for name in names:
            archive.writestr(name, TEXT)
    return content.getvalue()


OTHER_KINDS = [
    ('{\n "data": {"day": 1}}', "JSON format"),
    ('[{"day": 1},\n{"day": 2}]'.encode("utf-8-sig"), "JSON format"),
    ('[\n["day","name"]]'.encode("utf-16"), "JSON format"),
    ("<html><head><meta charset='utf-8'></head><body><table>", "web page"),
    ("\r\n<!DOCTYPE html>\n<title>ログイン</title>", "web page"),
    ('<?xml version="1.0"?><!-- x --><html xmlns="http://www.w3.org/1999/xhtml">', "web page"),
    ("<TABLE border=1><tr><td>日付".encode("cp932"), "web page"),
    ("MIME-Version: 1.0\nX-Document-Type: Workbook", "web page"),
    (EXCEL_XML, "Excel 2003 XML format. Open it"),
    ('<?xml version="1.0"?><rows/>', "in XML format"),
    ("<rows>\n<row>", "in XML format"),
    (ZENGIN.encode("cp037"), "EBCDIC"),
    ("day,name\r\n20250401,A\r\n".encode("cp037"), "EBCDIC"),
    (ZENGIN, "Zengin format. Import it as payments"),
    (TEXT.encode("euc_jp"), "EUC-JP"),
    (TEXT.encode("iso2022_jp"), "ISO-2022-JP"),
    (TEXT.encode("utf-32"), "UTF-32"),
    ("ID;PWXL;N;E\r\nP;PGeneral\r\n", "SYLK format"),
    (b"%PDF-1.7\n", "PDF format"),
    (b"\x89PNG\r\n\x1a\n", r"picture \(PNG\)"),
    (b"\xff\xd8\xff\xe0", r"picture \(JPEG\)"),
    (b"\0\0\0\x18ftypheic", r"picture \(HEIF\)"),
    (gzip.compress(b"day"), "gzip archive. Unpack"),
    (bz2.compress(b"day"), "bzip2 archive"),
    (lzma.compress(b"day", preset=0), "xz archive"),
    (tarfile.TarInfo("a.csv").tobuf(), "tar archive"),
    (b"7z\xbc\xaf\x27\x1c", "7z archive"),
    (b"Rar!\x1a\x07\0", "RAR archive"),
    (b"\x21\n-lh5-", "LZH archive"),
    (zipped("a.csv"), "ZIP archive. Unpack"),
    (zipped("mimetype", "content.xml"), r"OpenDocument \(ods\) format. Open it"),
    (zipped("Index/Document.iwa"), "Apple Numbers"),
    (zipped("[Content_Types].xml", "xl/workbook.bin"), "xlsb format"),
    (zipped("[Content_Types].xml", "word/document.xml"), r"Word \(docx\)"),
]


@pytest.mark.parametrize(("content", "message"), OTHER_KINDS, ids=[message for _, message in OTHER_KINDS])
def test_a_kind_that_is_not_read_is_named(saved, content, message):
    with pytest.raises(BadFile, match=message), open_table(saved(content), SHAPE):
        pass


def names(path):
    with open_table(path, SHAPE) as table:
        return [row.text("name") for row in table]


@pytest.mark.parametrize(
    "title", ["[2025年4月]", "[表題行],x", "<April>", "<table of usage>", "{見本}", "BMW", "ID;Name"]
)
def test_a_title_does_not_make_another_kind(saved, title):
    assert names(saved(f"{title}\n{TEXT}")) == ["見本　太郎"]


def test_half_width_kana_are_not_taken_for_euc_jp(saved):
    assert names(saved("day,name\n1,ﾔﾏﾀﾞ ﾊﾅｺｻ\n", "cp932")) == ["ﾔﾏﾀﾞ ﾊﾅｺｻ"]


@pytest.mark.parametrize(
    "first",
    [
        '\ufeff\ufeff"日付"',
        "ï»¿日付",
        '・ｿ"日付"',
        "?日付",
        '"\ufeff日付"',
        '"\ufeff""日付"""',
        '""日付"',
        '"",日付',
    ],
)
def test_what_is_left_of_a_byte_order_mark_is_dropped(saved, first):
    lead = "," * first.count(",")
    assert names(saved(f'{first},"氏名"\r\n{lead}1,"見本"\r\n')) == ["見本"]


def test_files_joined_end_to_end_are_one_table(saved):
    assert names(saved('"日付","氏名"\n1,a\n'.encode("utf-8-sig") * 2)) == ["a", "a"]


def test_headings_that_begin_as_sylk_does_are_read(saved):
    assert names(saved("ID;Plan;day;name\r\n1;B;2025/4/1;見本\r\n")) == ["見本"]
