FROM node:22-slim
WORKDIR /app
RUN chown node:node /app
USER node
COPY --chown=node:node . .
RUN npm ci && node dist/cli/main.js build
EXPOSE 4000
CMD ["node", "dist/cli/main.js", "serve"]
