# Any Debian or Ubuntu image with Node 20.11 or later, and npm.
ARG BASE=docker.io/library/node:22-bookworm-slim

FROM ${BASE} AS build
RUN apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev \
 && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && node container/assemble.js /opt/v4l2d

FROM ${BASE}
# ffmpeg is needed for H264, and for footage other than Y4M.
ARG FFMPEG=false
RUN if [ "$FFMPEG" = true ]; then \
      apt-get update \
      && apt-get install -y --no-install-recommends ffmpeg \
      && rm -rf /var/lib/apt/lists/*; \
    fi
COPY --from=build /opt/v4l2d /opt/v4l2d
ENV PATH=/opt/v4l2d/bin:$PATH \
    V4L2D_PRELOAD=/opt/v4l2d/lib/libv4l2d.so \
    V4L2D_LISTEN=[::]:50051 \
    V4L2D_HEALTH=[::]:50052 \
    V4L2D_HTTP=[::]:8080
USER 65532:65532
WORKDIR /tmp
EXPOSE 50051 8080
HEALTHCHECK --interval=15s --timeout=10s CMD ["node", "/opt/v4l2d/container/healthcheck.js"]
ENTRYPOINT ["v4l2d"]
CMD ["serve"]
