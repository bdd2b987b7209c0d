"""Writing workbooks, and changing their XML where openpyxl would not write it so."""

import zipfile

import openpyxl


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book, name="book.xlsx"):
    book.save(name)
    return name


def rewritten(name, old, new, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(name) as archive:
        parts = {it: archive.read(it) for it in archive.namelist()}
    assert old.encode() in parts[part]
    parts[part] = parts[part].replace(old.encode(), new.encode())
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for it, content in parts.items():
            archive.writestr(it, content)
    return name
