-- What a student does in Neovim, for neovim.rs.

local function await(what, condition)
  assert(vim.wait(120000, condition, 10), "gave up waiting for " .. what)
end

local function session()
  vim.cmd("edit main.c0")
  local main = vim.api.nvim_get_current_buf()
  await("an error", function() return #vim.diagnostic.get(main) > 0 end)
  local found = vim.diagnostic.get(main)[1]
  io.write(("error at %d:%d: %s\n"):format(found.lnum + 1, found.col + 1, found.message:match("[^\n]*")))

  vim.ui.select = function(actions, _, choose) choose(actions[1]) end
  vim.api.nvim_win_set_cursor(0, { found.lnum + 1, found.col })
  vim.lsp.buf.code_action()
  await("the fix", function() return #vim.diagnostic.get(main) == 0 end)

  vim.fn.search("twice")
  vim.lsp.buf.definition()
  await("the jump", function() return vim.api.nvim_get_current_buf() ~= main end)
  io.write(("definition at %s:%d:%d\n"):format(vim.fn.expand("%:t"), vim.fn.line("."), vim.fn.col(".")))

  vim.lsp.buf.rename("doubled")
  await("the new name", function() return vim.fn.getline("."):find("doubled") ~= nil end)
  vim.cmd("wall")
end

local succeeded, cause = pcall(session)
if not succeeded then
  io.stderr:write(cause, "\n")
end
vim.cmd(succeeded and "qall!" or "cquit")
