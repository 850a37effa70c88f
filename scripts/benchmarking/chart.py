"""Size against speed."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

OURS, PEERS = "#0b62a4", "#707070"
# In points, for the labels that would lie on their neighbours'.
OFFSETS = {
    "eegzip best": (-30, -3),
    "eegzip default": (10, -12),
    "flac -8": (-4, -12),
    "flac max": (24, -3),
}


def draw(path, bits, speeds):
    """`bits` and `speeds`, in MB/s to compress and to restore, are by the tool's name."""
    figure = Figure(figsize=(10, 4.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for column, (axes, title) in enumerate(zip(panels, ("Compress", "Restore"), strict=True)):
        for name, size in bits.items():
            colour = OURS if name.startswith("eegzip") else PEERS
            point = speeds[name][column], size
            axes.scatter(*point, color=colour, zorder=3)
            axes.annotate(
                name,
                point,
                xytext=OFFSETS.get(name, (0, 6)),
                textcoords="offset points",
                color=colour,
                ha="center",
                size=8.5,
            )
        axes.set(title=title, xlabel="MB of EDF per second", xscale="log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.margins(x=0.15, y=0.1)
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("bits per sample (lower is better)")
    figure.savefig(path, dpi=110)
