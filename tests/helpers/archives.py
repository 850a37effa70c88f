"""Takes archives apart and puts them together again, with sound checksums."""

import io

from eegzip.container import frames, header, sections
from eegzip.container.frames import Digest
from eegzip.container.scan import scan


def split(data):
    """The tag, the body and the range of bytes of each section."""
    file = io.BytesIO(data)
    return [(s.tag, s.body, range(at, at + s.size)) for at, s in scan(file, file.read)]


def join(parts):
    return sections.SIGNATURE + b"".join(sections.pack_section(*part[:2]) for part in parts)


def spans(data, tag):
    return [span for found, _, span in split(data) if found == tag]


def forge(layout, *body, digests=None):
    """An archive of any `layout` and frames, which no writer has checked."""
    plain = header.spell_layout(layout)
    start = [(b"P", b""), (b"H", header.pack_plain(plain))]
    entries, position = [], len(join(start))
    for frame in body:
        entries.append(frames.Entry(*frame[:3], position))
        position += len(sections.pack_section(b"F", frames.pack_frame(frame)))
    digests = digests or [Digest(member.size or 0, bytes(32)) for member in layout.members]

    def end(distance):
        return [(b"I", frames.pack_index(entries)), (b"T", frames.pack_trailer(digests, distance))]

    distance = len(join(end(0))) - len(sections.SIGNATURE)
    return join([*start, *((b"F", frames.pack_frame(f)) for f in body), *end(distance)])
