# A Penstock worker. Debian rather than Alpine, because Temporal's native module needs glibc.
ARG NODE_IMAGE=node:22.21.1-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /opt/penstock
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM ${NODE_IMAGE}
# Add here whatever your pipes call. tini reaps the steps, which are detached from the worker.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl git tini \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o node -g node -m 700 /var/lib/penstock /workspace \
    && ln -s /opt/penstock/dist/cli/main.js /usr/local/bin/penstock
COPY --from=build /opt/penstock/package.json /opt/penstock/package.json
COPY --from=build /opt/penstock/node_modules /opt/penstock/node_modules
COPY --from=build /opt/penstock/dist /opt/penstock/dist
COPY definitions /definitions

ENV PENSTOCK_HOME=/var/lib/penstock
# The image's user `node`, by number so that an orchestrator can tell that it is not root.
USER 1000:1000
WORKDIR /workspace
EXPOSE 9090
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["curl", "-fsS", "http://127.0.0.1:9090/healthz"]
ENTRYPOINT ["tini", "--"]
CMD ["penstock", "worker", "--definitions", "/definitions", "--health", "0.0.0.0:9090"]
