FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/epifit && /opt/epifit/bin/pip install --no-cache-dir --constraint constraints.txt '.[notify]'

FROM python:3.11-slim
COPY --from=build /opt/epifit /opt/epifit
RUN useradd --create-home --uid 10001 epifit && install -d -o epifit /data
USER 10001
WORKDIR /home/epifit
ENV HOME=/home/epifit PATH=/opt/epifit/bin:$PATH EPIFIT_HOME=/data
# Compile the kernels into the image. On another kind of processor they are compiled again at the first start.
RUN python -m workers.warmup
# Embedded mode keeps its database here.
VOLUME /data
EXPOSE 8000
CMD ["epifit", "serve", "--host", "0.0.0.0"]
