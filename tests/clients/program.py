"""Upload, forecast and read, with the client that openapi-python-client makes from openapi.json."""

import io
import json
import sys

from epifit_client import Client
from epifit_client.api.calibrations import create_calibration, read_forecast
from epifit_client.api.datasets import upload_dataset
from epifit_client.models import CalibrationJob, CalibrationRequest, ForecastTable
from epifit_client.types import File

client = Client(sys.argv[1])
upload_dataset.sync("generated", client=client, body=File(io.BytesIO(sys.argv[2].encode())))
job = create_calibration.sync(client=client, body=CalibrationRequest(dataset="generated"), prefer="wait=50")
assert isinstance(job, CalibrationJob), job
table = read_forecast.sync(job.id, client=client, quantile=[0.5])
assert isinstance(table, ForecastTable), table
median: float = table.rows[0].value
print(json.dumps({"median": median}))
