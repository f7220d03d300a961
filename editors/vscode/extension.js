// Starts `l3 lsp`, which does all the rest.

const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("l3").get("path"), args: ["lsp"] };
  client = new LanguageClient("l3", "l3", server, {
    documentSelector: ["l3", "c0", "prev", "tinyc"].map((language) => ({ language })),
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/{*.c0,*.c1,*.h0,README*,Makefile}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
