"""Write access.log: a made-up day of video requests in the Common Log Format."""

from pathlib import Path

import numpy as np

REQUESTS, VIDEOS = 3000, 300


def zipf_draws(rng, count, skew):
    weight = np.arange(1, count + 1) ** -skew
    return rng.choice(count, REQUESTS, p=weight / weight.sum())


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    sizes = rng.lognormal(np.log(40e6), 1, VIDEOS).astype(int)
    seconds = np.sort(rng.integers(0, 86_400, REQUESTS))
    lines = []
    for second, site, video in zip(
        seconds, zipf_draws(rng, 8, 0.7), zipf_draws(rng, VIDEOS, 0.9), strict=True
    ):
        time = f"01/Jun/2026:{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02} +0000"
        answer = "404 -" if rng.random() < 0.01 else f"200 {sizes[video]}"
        client = f"198.18.{site}.{rng.integers(1, 255)}"
        lines.append(f'{client} - - [{time}] "GET /v/{video} HTTP/1.1" {answer}\n')
    Path(__file__).with_name("access.log").write_text("".join(lines))
