"""From surveys to a scenario, and to estimates of its inputs."""
