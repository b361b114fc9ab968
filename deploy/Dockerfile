# From the root of the checkout: docker build -f deploy/Dockerfile -t tiletide .
ARG NODE_VERSION=20

# The full image has the compilers that two native modules may need.
FROM node:${NODE_VERSION}-bookworm AS build
WORKDIR /app
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:${NODE_VERSION}-bookworm-slim
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
COPY schemas schemas
COPY topics topics
RUN ln -s /app/dist/apps/cli/main.js /usr/local/bin/tiletide && chmod +x dist/apps/cli/main.js \
  && install -d -o 1000 -g 1000 /data
ENV NODE_ENV=production TILETIDE_DATA=/data
# By number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8080
ENTRYPOINT ["node", "/app/dist/apps/cli/main.js"]
CMD ["run", "--host", "0.0.0.0", "--port", "8080"]
