"""From stored episodes to numbers: means, intervals, verdicts and the frontier."""
