// A file server. Each request reads this file, by four calls that Node hands to its pool of threads.
const { readFile } = require("fs/promises");
const { createServer } = require("http");

createServer(async (_, response) => response.end(await readFile(__filename))).listen(
  Number(process.argv[2]),
  "127.0.0.1",
);
