//! Walks Rust's expression syntax. Every operand is evaluated before any failure is passed on, so
//! that all mistakes are found.

use quote::ToTokens;
use syn::{
    BinOp, Block, Expr, ExprBinary, ExprClosure, ExprField, ExprIf, ExprMethodCall, Ident, Lit, Member, Pat,
    Stmt,
};

use super::names::{self, Builtin};
use super::state::Lowering;
use super::value::{Argument, Quantity, Scope, Uses, Value};
use crate::diagnostics::{Outcome, Reported, Site, suggestion};
use crate::graph::Id;

/// The methods of measures.
const OPTIONS: [&str; 3] = ["marked", "degree", "part"];
const MAX_STEPS: usize = 100_000;
const MAX_DEPTH: usize = 256;
/// The most components of one value: those of a tensor of rank 6 in 3D.
const MAX_COMPONENTS: usize = 729;

impl<'a> Lowering<'a, '_> {
    pub(super) fn evaluate(&mut self, expression: &'a Expr, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        self.steps += 1;
        self.check_budgets(expression)?;
        self.depth += 1;
        let value = self.dispatch(expression, scope);
        self.depth -= 1;
        self.check_budgets(expression)?;
        if let Ok(Value::Quantity(Quantity { tensor, .. })) = &value {
            if tensor.entries.len() > MAX_COMPONENTS {
                let message = format!("this has more than {MAX_COMPONENTS} components: contract it sooner");
                return self.errors.fail(expression, message);
            }
            if tensor
                .entries
                .iter()
                .any(|&id| self.graph.as_number(id).is_some_and(|value| !value.is_finite()))
            {
                return self.errors.fail(expression, "this is infinite or undefined: check its operands");
            }
        }
        value
    }

    fn check_budgets(&mut self, site: Site<'a>) -> Outcome<()> {
        let message = if self.abandoned {
            return Err(Reported);
        } else if self.depth > MAX_DEPTH {
            "this is nested too deeply: check that no closure calls itself, and split long sums with `let`"
        } else if self.steps > MAX_STEPS || self.graph.is_exhausted() {
            "the form grows too large to compile here: simplify it, or pass a part of it in as a `given`"
        } else {
            return Ok(());
        };
        self.abandoned = true;
        self.errors.fail(site, message)
    }

    fn dispatch(&mut self, expression: &'a Expr, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        match expression {
            Expr::Paren(inner) => self.evaluate(&inner.expr, scope),
            Expr::Group(inner) => self.evaluate(&inner.expr, scope),
            Expr::Lit(literal) => self.literal(&literal.lit),
            Expr::Path(path) => match path.path.get_ident() {
                Some(name) => self.name(name, scope),
                None => self.errors.fail(path, "a form cannot see Rust's items: pass a value in as a `constant`"),
            },
            Expr::Unary(unary) => {
                let operand = self.argument(&unary.expr, scope);
                self.unary(&unary.op, operand)
            }
            Expr::Binary(ExprBinary { op: op @ BinOp::BitXor(_), .. }) => {
                self.errors.fail(op, "`^` binds more weakly than `+` in Rust: write `pow(a, b)`")
            }
            Expr::Binary(binary) => {
                let left = self.argument(&binary.left, scope);
                let right = self.argument(&binary.right, scope);
                self.binary(binary, left, right)
            }
            Expr::Call(call) => {
                let callee = self.evaluate(&call.func, scope);
                let arguments = self.arguments(&call.args, scope);
                self.call((callee, &call.func), arguments, expression)
            }
            Expr::MethodCall(call) => self.method(call, scope),
            Expr::Index(index) if matches!(*index.index, Expr::Tuple(_)) => {
                self.errors.fail(&index.index, "brackets pick a side: an entry of a matrix is written `A.0.1`")
            }
            Expr::Index(index) => {
                let base = self.argument(&index.expr, scope);
                let label = self.argument(&index.index, scope);
                self.restriction(base, label, index)
            }
            Expr::Field(field) => self.member(field, scope),
            Expr::Array(array) => {
                let entries = self.arguments(&array.elems, scope);
                self.stack(entries, expression)
            }
            Expr::If(choice) => self.choice(choice, scope),
            Expr::Block(block) => self.block(&block.block, scope),
            Expr::Closure(closure) => Ok(Value::Closure(closure, scope.clone())),
            Expr::Tuple(_) => self.errors.fail(expression, "forms have no tuples: a vector is written `[a, b]`"),
            _ => self.errors.fail(
                expression,
                "forms do not have this syntax: use arithmetic, calls, closures, `let`, `if … else` and `[a, b]`",
            ),
        }
    }

    pub(super) fn argument(&mut self, expression: &'a Expr, scope: &Scope<'a>) -> Argument<'a> {
        (self.evaluate(expression, scope), expression)
    }

    fn arguments(
        &mut self,
        list: impl IntoIterator<Item = &'a Expr>,
        scope: &Scope<'a>,
    ) -> Vec<Argument<'a>> {
        list.into_iter().map(|argument| self.argument(argument, scope)).collect()
    }

    /// Evaluates an expression that cannot be a part index.
    pub(super) fn defined(&mut self, expression: &'a Expr, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        match self.evaluate(expression, scope)? {
            Value::Name(name, scope) => Err(self.undefined(name, &scope)),
            value => Ok(value),
        }
    }

    fn literal(&mut self, literal: &'a Lit) -> Outcome<Value<'a>> {
        let (digits, suffix) = match literal {
            Lit::Int(number) => (number.base10_digits(), number.suffix()),
            Lit::Float(number) => (number.base10_digits(), number.suffix()),
            Lit::Bool(truth) => {
                return Ok(Value::Condition(if truth.value { Id::TRUE } else { Id::FALSE }, Uses::default()));
            }
            _ => {
                return self
                    .errors
                    .fail(literal, "expected a number: a side is written `u[i]`, and a marker is declared");
            }
        };
        match (digits.parse(), suffix) {
            (Ok(value), "" | "f64") => Ok(self.number(value, literal)),
            _ => self
                .errors
                .fail(literal, format!("numbers take no suffix: for a product, write `{digits} * {suffix}`")),
        }
    }

    fn name(&mut self, name: &'a Ident, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        scope
            .get(name)
            .unwrap_or_else(|| Ok(self.builtin(name).unwrap_or_else(|| Value::Name(name, scope.clone()))))
    }

    pub(super) fn call(
        &mut self,
        callee: Argument<'a>,
        arguments: Vec<Argument<'a>>,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
        match callee.0? {
            Value::Builtin(builtin) => self.call_builtin(builtin, arguments, site),
            Value::Closure(closure, scope) => self.call_closure(closure, scope, arguments, site),
            Value::Measure(measure) => self.indexed_measure(measure, arguments, site),
            Value::Quantity(_) => {
                let name = callee.1.to_token_stream();
                let remedy = "use it without arguments, multiply with `*`, or pick a side with `[i]`";
                self.errors.fail(callee.1, format!("`{name}` is a value, not a function: {remedy}"))
            }
            other => self.expected("a function", &other, callee.1),
        }
    }

    fn call_closure(
        &mut self,
        closure: &'a ExprClosure,
        mut scope: Scope<'a>,
        arguments: Vec<Argument<'a>>,
        site: Site<'a>,
    ) -> Outcome<Value<'a>> {
        self.check_count("this closure", closure.inputs.len(), arguments.len(), site)?;
        for (pattern, (value, _)) in closure.inputs.iter().zip(arguments) {
            self.bind_pattern(pattern, value, &mut scope)?;
        }
        self.evaluate(&closure.body, &scope)
    }

    fn bind_pattern(
        &mut self,
        pattern: &'a Pat,
        value: Outcome<Value<'a>>,
        scope: &mut Scope<'a>,
    ) -> Outcome<()> {
        match pattern {
            Pat::Wild(_) => {}
            Pat::Ident(name) if name.mutability.is_none() && name.subpat.is_none() => {
                scope.bind(&name.ident, value)
            }
            _ => return self.errors.fail(pattern, "expected a plain name, with no type or `mut`"),
        }
        Ok(())
    }

    /// `a.f(b)` is `f(a, b)` for a built-in function. Measures have options of their own.
    fn method(&mut self, call: &'a ExprMethodCall, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        let name = call.method.to_string();
        if let ("marked", Some(Expr::Lit(group))) = (name.as_str(), call.args.first()) {
            let group = group.to_token_stream();
            let remedy = format!(
                "markers are chosen at run time: declare `marker side;`, write `.marked(side)` here, and give the \
                 form the field `side: {group}`"
            );
            return self.errors.fail(&call.args[0], remedy);
        }
        let arguments = self.arguments(std::iter::once(&*call.receiver).chain(&call.args), scope);
        if OPTIONS.contains(&name.as_str()) {
            return self.with_option(&call.method, arguments, call);
        }
        let Some(builtin) = Builtin::named(&name) else {
            let remedy = suggestion(&name, OPTIONS.into_iter().chain(names::all().map(|name| name as &str)))
                .unwrap_or_else(|| {
                    "the methods are `marked`, `degree`, `part` and the built-in functions".into()
                });
            return self.errors.fail(&call.method, format!("unknown method `{name}`: {remedy}"));
        };
        self.call_builtin(builtin, arguments, call)
    }

    fn member(&mut self, field: &'a ExprField, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        let base = self.evaluate(&field.base, scope);
        let base = self.quantity((base, &field.base))?;
        let index = match &field.member {
            Member::Unnamed(index) => index.index as usize,
            Member::Named(name) => match ["x", "y", "z"].iter().position(|axis| name == axis) {
                Some(axis) => axis,
                None if name == "T" => {
                    return self.errors.fail(name, "write `transpose(A)` for the transpose");
                }
                None => {
                    return self
                        .errors
                        .fail(name, "components are `.x`, `.y` and `.z`, or `.0`, `.1` and so on");
                }
            },
        };
        self.component(base, index, &field.member)
    }

    /// A condition that is known at compile time picks its branch at once, whatever the other holds.
    fn choice(&mut self, choice: &'a ExprIf, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        let condition = self.evaluate(&choice.cond, scope);
        let condition = self.condition((condition, &choice.cond));
        let Some((_, otherwise)) = &choice.else_branch else {
            return self.errors.fail(&choice.if_token, "this `if` needs a value elsewhere: add `else { 0 }`");
        };
        match condition? {
            (Id::TRUE, _) => self.block(&choice.then_branch, scope),
            (Id::FALSE, _) => self.evaluate(otherwise, scope),
            (condition, uses) => {
                let branches = vec![
                    (self.block(&choice.then_branch, scope), &choice.then_branch as Site<'a>),
                    (self.evaluate(otherwise, scope), otherwise),
                ];
                let branches = self.quantities(branches)?;
                let mut chosen =
                    self.alike(&branches[0], &branches[1], choice, "the other branch", |graph, a, b| {
                        graph.select(condition, a, b)
                    })?;
                chosen.uses = chosen.uses.union(&uses);
                Ok(Value::Quantity(chosen))
            }
        }
    }

    fn block(&mut self, block: &'a Block, scope: &Scope<'a>) -> Outcome<Value<'a>> {
        let Some((Stmt::Expr(result, None), bindings)) = block.stmts.split_last() else {
            return self.errors.fail(block, "a block must end in its value, with no semicolon after it");
        };
        let mut scope = scope.clone();
        for statement in bindings {
            let Stmt::Local(syn::Local {
                pat, init: Some(init @ syn::LocalInit { diverge: None, .. }), ..
            }) = statement
            else {
                return self.errors.fail(statement, "only `let name = …;` can come before a block's value");
            };
            let value = self.defined(&init.expr, &scope);
            self.bind_pattern(pat, value, &mut scope)?;
        }
        self.evaluate(result, &scope)
    }
}
