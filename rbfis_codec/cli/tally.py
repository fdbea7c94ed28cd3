"""What became of the inputs of a batch, and how many bytes that saved."""

from dataclasses import dataclass


@dataclass
class Tally:
    written: int = 0
    skipped: int = 0
    failed: int = 0
    bytes_in: int = 0  # like the next, only of the files that were written
    bytes_out: int = 0

    def add_written(self, input_size: int, size: int) -> None:
        self.written += 1
        self.bytes_in += input_size
        self.bytes_out += size

    def line(self) -> str:
        counts = [f"{self.written:,} written"]
        if self.skipped:
            counts.append(f"{self.skipped:,} skipped")
        if self.failed:
            counts.append(f"{self.failed:,} failed")
        line = ", ".join(counts)
        if self.bytes_in:
            share = _percentage(self.bytes_out, self.bytes_in)
            line += f"; {self.bytes_in:,} bytes in, {self.bytes_out:,} bytes out ({share})"
        return line


def against_input(size: int, input_size: int) -> str:
    """An output's size in words, for its own line."""
    if size > input_size:
        return f"larger than the input's {input_size:,} bytes ({_percentage(size, input_size)})"
    return f"{_percentage(size, input_size)} of the input's {input_size:,} bytes"


def _percentage(size: int, input_size: int) -> str:
    return f"{100 * size / input_size:,.1f} %"
