"""From the estimated state and the obstacles to a safe command."""
