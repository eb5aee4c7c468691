"""The life-course model: `events` is what happens in a step, and `records` what is kept of it."""
