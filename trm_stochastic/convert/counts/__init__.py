"""Turn a sheet of turning counts into a signalised junction."""
