"""Takes archives apart and puts them together again, with sound checksums."""

import io

from eegzip.container import frames, header, sections
from eegzip.container.frames import Digest
from eegzip.container.scan import scan


def split(data):
    """The tag, the body, the range of bytes and the segments that follow, of each section."""
    file = io.BytesIO(data)
    found = list(scan(file, file.read))
    ends = [at for at, _ in found[1:]] + [len(data)]
    return [
        (s.tag, s.body, range(at, at + s.size), data[at + s.size : end])
        for (at, s), end in zip(found, ends, strict=True)
    ]


def join(parts):
    """Without the list of checksums, which would give away a changed part."""
    packed = (sections.pack_section(*p[:2]) + b"".join(p[3:]) for p in parts if p[0] != b"c")
    return sections.SIGNATURE + b"".join(packed)


def spans(data, tag):
    return [span for found, _, span, _ in split(data) if found == tag]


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
