"""The simulated bench, whose diode array sees the mixture again every two minutes."""

from hw_sim.bench import Bench


def repeating_bench(speed: float, epoch_ns: int) -> Bench:
    bench = Bench(speed, epoch_ns)
    bench.chromatographs[0].cell.repeats_s = 120
    return bench
