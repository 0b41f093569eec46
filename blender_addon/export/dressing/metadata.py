"""Images without their notes, in which Blender and paint programs leave the paths of the user's files."""

import struct

_PNG, _JPEG = b"\x89PNG\r\n\x1a\n", b"\xff\xd8"
_PNG_NOTES = (b"tEXt", b"zTXt", b"iTXt", b"eXIf")
_JPEG_NOTES = (0xE1, 0xED, 0xFE)
"""The markers of Exif and XMP, of Photoshop's resources, and of comments."""
_JPEG_PIXELS = 0xDA


def stripped(image: bytes) -> bytes:
    """Return a PNG or JPEG file without its notes, and with its pixels and colour profile byte for byte."""
    at = len(_PNG) if image.startswith(_PNG) else len(_JPEG)
    kept = [image[:at]]
    while at + 8 <= len(image):
        if image.startswith(_PNG):
            size, kind = struct.unpack_from(">I4s", image, at)
            size, is_note = size + 12, kind in _PNG_NOTES
        else:
            lead, kind, size = struct.unpack_from(">BBH", image, at)
            if not image.startswith(_JPEG) or lead != 0xFF or kind == _JPEG_PIXELS:
                break
            size, is_note = size + 2, kind in _JPEG_NOTES
        if not is_note:
            kept.append(image[at : at + size])
        at += size
    return b"".join([*kept, image[at:]])
