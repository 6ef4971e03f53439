"""The places that alerts are sent to. The operator lists them, and no request can add one."""
