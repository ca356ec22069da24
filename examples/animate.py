"""The manual's animation of Snake crossing a chip: python animate.py [LAYOUT] writes snake.gif."""

import sys

import gymnasium as gym
from PIL import Image

layout = sys.argv[1] if sys.argv[1:] else "sycamore-68"
env = gym.make(
    "snake_env:snake_env/AssignCandidates-v1",
    processor=f"{layout}@0",
    scope=2,
    render_mode="rgb_array",
)
env.reset(seed=0)
frames = [env.render()]
finished = False
while not finished:
    _, _, finished, _, _ = env.step(0)  # candidate 0 is Snake's own choice
    frames.append(env.render())

palette = Image.fromarray(frames[len(frames) // 2]).quantize(128)
first, *rest = (Image.fromarray(f).quantize(palette=palette, dither=0) for f in frames)
durations = [120] * len(rest) + [2000]
first.save("snake.gif", save_all=True, append_images=rest, duration=durations, loop=0)
