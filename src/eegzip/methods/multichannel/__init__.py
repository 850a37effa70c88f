"""The default method: each signal is predicted from its past and from earlier signals."""
