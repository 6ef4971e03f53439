"""From a request and its data to a plan. Nothing here is slow, so the service runs it before it accepts a job."""
