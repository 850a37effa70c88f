"""The largest sizes that an archive may declare. Readers check them before they allocate."""

# Twice what the planner cuts, and small enough that a frame decodes in a few hundred MB.
MAX_BLOCK_BYTES = 16 << 20
# The heads of all members and their layout. An EDF header with 9,999 signals has 2.6 MB.
MAX_HEADER_BYTES = 32 << 20
# Room for the largest header or block stored as it is.
MAX_SECTION_BYTES = MAX_HEADER_BYTES + (1 << 10)
# 16 TiB: a year of 256 signals at 1 kHz in 16 bits.
MAX_FILE_BYTES = 1 << 44
# EDF's four-digit field ends at 9,999, GDF's 16-bit one here.
MAX_SIGNALS = 65_535
# WFDB may give each signal a file; most systems let a process hold 1,024 open.
MAX_MEMBERS = 512
# One for each matrix of a MAT file; and as many deflated parts.
MAX_REGIONS = 4096
# Those of one file, which take about 600 MB of memory. MATLAB's tiles hold 64 KB each.
MAX_TILES = 1 << 21
# One step along the first axis of a tiled array, such as an epoch.
MAX_SLICE_BYTES = 64 << 20
MAX_AXES = 8
# Those of one transcribed file. Readers cut pages of about 512 KiB, so that is 512 GiB.
MAX_PAGES = 1 << 20
# Its arrays: one for each numeric stream of an XDF file.
MAX_STREAMS = 256
# Each flush of a deflated part takes a millisecond. MATLAB flushes every 8,192 bytes.
LEAST_FLUSH_BYTES = 1024
# Longer than any file system's names.
MAX_NAME_BYTES = 1024
